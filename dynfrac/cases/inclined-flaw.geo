// A plate of 76 by 152 about the origin, with an open flaw of 12.7 by 1.3 whose ends are round.
// Its cells have the size h around the flaw, and where wing cracks may run.
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.2, angle = 45 ];

Rectangle(1) = {-38, -76, 0, 76, 152};
Rectangle(2) = {-5.7, -0.65, 0, 11.4, 1.3};
Disk(3) = {-5.7, 0, 0, 0.65};
Disk(4) = {5.7, 0, 0, 0.65};
Rotate {{0, 0, 1}, {0, 0, 0}, angle * Pi / 180} { Surface{2:4}; }
BooleanDifference(5) = { Surface{1}; Delete; }{ Surface{2:4}; Delete; };
Physical Surface("plate") = {5};

Field[1] = MathEval;
Field[1].F = Sprintf("min(3, %g + 0.2 * max(0, max(abs(x) - 7, abs(y) - 22)))", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
