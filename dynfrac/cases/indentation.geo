// A cylinder of the radius 25 and the height 25, under a flat punch of the radius 1. Its cells have
// the size h where a ring and a cone may form, down to `depth`.
DefineConstant[ h = 0.015, depth = 1 ];

x[] = {0, 25, 25, 1, 0};
y[] = {-25, -25, 0, 0, 0};
For k In {1:5}
  Point(k) = {x[k - 1], y[k - 1], 0};
EndFor
For k In {1:5}
  Line(k) = {k, k % 5 + 1};
EndFor
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};
Physical Curve("punch") = {4};
Physical Surface("glass") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf(
  "min(2, %g + 0.15 * max(0, max(-y - %g, max(0.95 - 0.7 * y - x, x - 2.2 + 2 * y))))", h, depth
);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
