// A 100 x 40 plate, with cells of the size h where the crack may run.
DefineConstant[ h = 0.25 ];

Point(1) = {0, 0, 0}; Point(2) = {100, 0, 0}; Point(3) = {100, 40, 0}; Point(4) = {0, 40, 0};
// One row of cells, centred on y = 20, holds the initial crack.
Point(5) = {0, 20 + h/2, 0}; Point(6) = {0, 20 - h/2, 0};
Point(7) = {50, 20 + h/2, 0}; Point(8) = {50, 20 - h/2, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4};
Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {5, 7}; Line(8) = {6, 8};
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Curve{7, 8} In Surface{1};

Physical Curve("bottom") = {1};
Physical Curve("top") = {3};
Physical Surface("plate") = {1};

// Fine within a strip along the crack, which widens like a funnel ahead of its tip.
Field[1] = MathEval;
Field[1].F = Sprintf("min(%g + 0.15 * max(abs(y - 20) - 2 - 0.4 * max(x - 55, 0), 0), 3 * %g)", h, h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
