<?xml version="1.0"?>
<!DOCTYPE corpus SYSTEM "all-words.dtd">
<corpus lang="en">
<text id="d0">
``
The
<head id="d0.s0.t1">warden</head>
<head id="d0.s0.t2" sats="d0.s0.t2.s0">locked</head>
it
<sat id="d0.s0.t2.s0">up</sat>
*T*-1
.
''
Keep
<sat id="d0.s1.t0.s0">in</sat>
<head id="d0.s1.t1" sats="d0.s1.t1.s0">check</head>
.
Why
?
The
<head id="d0.s3.t1" sats="d0.s3.t1 d0.s3.t1-1">Church</head>
<sat id="d0.s3.t1">of</sat>
<sat id="d0.s3.t1">England</sat>
</text>
</corpus>
