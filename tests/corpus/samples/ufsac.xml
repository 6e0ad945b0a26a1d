<?xml version="1.0" encoding="UTF-8"?>
<corpus>
<document id="d1"><paragraph><sentence id="s1">
<word surface_form="Ada_Quill" lemma="person" pos="NNP" wn30_key="person%1:03:00::"/>
<word surface_form="swims" pos="NNS" wn30_key="swim%2:38:00::;swim%2:38:01::"/>
<word surface_form="." pos="."/>
</sentence></paragraph></document>
<document id="d2"><paragraph><sentence>
<word surface_form="sea_otters" id="x7" lemma="sea_otter" pos="NNS" wn30_key="sea_otter%1:05:00::"/>
<word surface_form="dive" lemma="dive" pos="VBP" wn16_key="dive%2:38:00::"/>
</sentence></paragraph></document>
</corpus>
