// A 100 x 40 plate on a grid of the size h, whose diagonals alternate so that no direction is
// favoured. The number of rows is odd, so that the middle one can hold the initial crack.
DefineConstant[ h = 0.25 ];

Point(1) = {0, 0, 0}; Point(2) = {100, 0, 0}; Point(3) = {100, 40, 0}; Point(4) = {0, 40, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = Round(100 / h) + 1;
Transfinite Curve{2, 4} = 2 * Round(20 / h) + 2;
Transfinite Surface{1} Alternate;

Physical Curve("bottom") = {1};
Physical Curve("top") = {3};
Physical Surface("plate") = {1};
