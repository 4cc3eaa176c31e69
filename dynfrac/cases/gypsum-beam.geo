// A notched beam of 76.2 by 25.4 by 12.7, in cells of the size h where a crack may run.
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.6, offset = 0, angle = 45 ];

Box(1) = {-38.1, 0, 0, 76.2, 25.4, 12.7};
// The notch is 1 wide and 5.08 deep. Its middle is at x = offset, and it is turned by the angle.
Box(2) = {offset - 0.5, -1, -10, 1, 6.08, 32.7};
Rotate {{0, 1, 0}, {offset, 0, 6.35}, -angle * Pi / 180} { Volume{2}; }
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

// The three rods touch it along lines.
x[] = {-30.48, 30.48, 0};
y[] = {0, 0, 25.4};
For k In {0:2}
  Point(100 + k) = {x[k], y[k], 0};
  Point(200 + k) = {x[k], y[k], 12.7};
  Line(100 + k) = {100 + k, 200 + k};
EndFor
BooleanFragments{ Volume{3}; Delete; }{ Curve{100:102}; Delete; }
Physical Curve("pin") = {100};
Physical Curve("roller") = {101};
Physical Curve("load") = {102};
Physical Volume("beam") = Volume{:};

// The fine cells lie around a surface that turns from the notch to the load.
Field[1] = MathEval;
Field[1].F = Sprintf(
  "min(3, %g + 0.3 * max(0, max(4 - y, abs(x + (%g * (z - 6.35) - (%g)) * max(0, 20 - y) / 15) - 4.5)))",
  h, Tan(angle * Pi / 180), offset
);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
