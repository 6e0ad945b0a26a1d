"""How senses look in a browser, for notebooks and for written pages alike. It knows no tagger and no corpus."""
