<corpus lang="english">
<lexelt item="bank.n">
<instance id="bank.n.bnc.001">
<answer instance="bank.n.bnc.001" senseid="bank%1:17:01::"/>
<answer instance="bank.n.bnc.001" senseid="bank%1:17:00::"/>
<context>
The caf&eacute; stood on the <head>banks</head> of a <sat>slow</sat> river.
</context>
</instance>
</lexelt>
</corpus>
