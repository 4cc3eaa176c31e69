// A unit square with a notch to its centre. Cells have the size h along the crack, which runs
// straight on, or with shear = 1 down to the right.
DefineConstant[ h = 0.005, shear = 0 ];

Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Point(5) = {0, 0.5005, 0}; Point(6) = {0.5, 0.5, 0}; Point(7) = {0, 0.4995, 0};
For k In {1:6}
  Line(k) = {k, k + 1};
EndFor
Line(7) = {7, 1};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Curve("bottom") = {1};
Physical Curve("top") = {3};
Physical Curve("sides") = {2, 4, 7};
Physical Surface("square") = {1};

Field[1] = MathEval;
If (shear)
  Field[1].F = Sprintf("min(%g + 0.2 * max(max(0, y - 0.54), max(0.45 + 0.3 * (0.5 - y) - x, x - 0.56 - (0.5 - y))), 0.04)", h);
Else
  Field[1].F = Sprintf("min(%g + 0.2 * max(max(0, 0.45 - x), abs(y - 0.5) - 0.04), 0.04)", h);
EndIf
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
