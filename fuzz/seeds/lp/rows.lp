Maximize
 gain: 3 a + 2 b[0,1] - z + s + 7 + [ 2 a * b[0,1] - 4 a ^2 ] / 2
Subject To
 band: -1 <= a + y <= 4
 risk: [ 9 a ^ 2 + 16 y * y - z^2 ] <= 0
 a = 1 -> y + s <= 2
Lazy Constraints
 v - [ 2 a ^2 + y ^2 ] = 1
User Cuts
 a + y >= -9
Bounds
 -2 <= y <= 5
 2 <= s <= 6
 v free
Binaries
 a b[0,1]
Generals
 y
Semi-Continuous
 s
SOS
 one: S1 :: a:1 y:2
End
