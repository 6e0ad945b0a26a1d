<?xml version="1.0" encoding="UTF-8" ?>
<!DOCTYPE corpus SYSTEM "lexical-sample.dtd">
<corpus lang="Chinese">
<lexelt item="花">
<instance id="花.1">
<answer instance="花.1" senseid="spend"/>
<context>
买花<head>花</head>了十元。
</context>
<postagging>
<word id="0" pos="v"><token>买</token></word>
<word id="1" pos="n"><token>花</token></word>
<word id="2" pos="v"><token>花</token></word>
<word id="3" pos="u"><token>了</token></word>
<word id="4" pos="m"><token>十元</token></word>
<word id="5" pos="w"><token>。</token></word>
</postagging>
</instance>
<instance id="花.2">
<answer instance="花.2" senseid="flower"/>
<context>小镕去东城<head>花</head>市场</context>
<postagging>
<word id="0" pos="nr"><token>小镕</token></word>
<word id="1" pos="v"><token>去</token></word>
<word id="2" pos="nt"><token>
东城花市场
</token>
<subword id="0" pos="ns"><token>东城</token></subword>
<subword id="1" pos="n"><token>花</token></subword>
<subword id="2" pos="n"><token>市场</token></subword>
</word>
</postagging>
</instance>
</lexelt>
</corpus>
