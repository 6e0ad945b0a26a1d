<?xml version="1.0" encoding="UTF-8" ?>
<corpus lang="en" source="tiny">
<text id="d000">
<sentence id="d000.s000">
<wf lemma="``" pos=".">``</wf>
<instance id="d000.s000.t000" lemma="cafe" pos="NOUN">Cafés</instance>
<wf lemma="&amp;" pos="CONJ">&amp;</wf>
<instance id="d000.s000.t001" lemma="wine_bar" pos="NOUN">wine_bars</instance>
</sentence>
</text>
<text id="d001">
<sentence id="d001.s000">
<instance id="d001.s000.t000" lemma="close" pos="VERB">Close</instance>
<wf lemma="-lrb-" pos=".">-LRB-</wf>
</sentence>
</text>
</corpus>
