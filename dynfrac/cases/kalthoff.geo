// The upper half of the plate of Kalthoff and Winkler, with cells of the size h along the crack.
DefineConstant[ h = 0.195 ];

Point(1) = {0, 0, 0}; Point(2) = {100, 0, 0}; Point(3) = {100, 100, 0}; Point(4) = {0, 100, 0};
// A sharp notch, just open at its mouth.
Point(5) = {0, 25.05, 0}; Point(6) = {50, 25, 0}; Point(7) = {0, 24.95, 0};
For k In {1:6}
  Line(k) = {k, k + 1};
EndFor
Line(7) = {7, 1};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Curve("symmetry") = {1};
Physical Curve("impact") = {7};
Physical Surface("plate") = {1};

// Fine within a fan from the notch's tip, between 58 and 80 degrees.
Field[1] = MathEval;
Field[1].F = Sprintf("min(%g + 0.15 * max(max(0, 23 - y), max(x - 52 - 0.625 * (y - 25), 48 + 0.176 * (y - 25) - x)), 1.5)", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
