<?xml version="1.0" encoding="UTF-8"?>
<corpus lang="en">
<text id="d1">
<sentence id="d1.s1">
Mr.
Quill
will
<instance id="d1.s1.t1" lemma="report" pos="v">report</instance>
on
the
<instance id="d1.s1.t2" lemma="flood_plain" pos="n">flood_plain</instance>
.
</sentence>
<sentence id="d1.s2">Yes, Dr. Ames <instance id="d1.s2.t1" lemma="say" pos="VBD">said</instance> (twice).</sentence>
</text>
</corpus>
