// A disc of the diameter 50 about the origin, in cells of the size h along its upright diameter.
DefineConstant[ h = 0.25 ];

Point(1) = {0, 0, 0};
For k In {0:3}
  Point(2 + k) = {25 * Cos(k * Pi / 2), 25 * Sin(k * Pi / 2), 0};
EndFor
For k In {0:3}
  Circle(1 + k) = {2 + k, 1, 2 + (k + 1) % 4};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Physical Curve("upper") = {1, 2};
Physical Curve("lower") = {3, 4};
Physical Surface("disc") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("min(1.5, %g + 0.2 * max(0, abs(x) - 3))", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
