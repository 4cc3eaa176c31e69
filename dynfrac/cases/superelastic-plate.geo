// A quarter of a plate of 10 × 20 with two round notches, and cells of the size h between them.
DefineConstant[ h = 0.05 ];
SetFactory("OpenCASCADE");

Rectangle(1) = {0, 0, 0, 5, 10};
Disk(2) = {5, 0, 0, 2};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Physical Surface("plate") = {3};

Field[1] = MathEval;
Field[1].F = Sprintf("min(%g + 0.2 * max(y - 1, 0), 0.6)", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
