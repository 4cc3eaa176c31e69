// The section of a bar of the radius 10 and the length 60, with a sharp groove that is 5 deep.
DefineConstant[ h = 0.025 ];

Point(1) = {0, -30, 0};
Point(2) = {10, -30, 0};
Point(3) = {10, -0.25, 0};
Point(4) = {5, 0, 0};
Point(5) = {10, 0.25, 0};
Point(6) = {10, 30, 0};
Point(7) = {0, 30, 0};
For k In {1:7}
  Line(k) = {k, k % 7 + 1};
EndFor
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Physical Surface("bar") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("min(1.5, %g + 0.2 * max(0, max(x - 5.5, abs(y) - 12 * %g)))", h, h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
