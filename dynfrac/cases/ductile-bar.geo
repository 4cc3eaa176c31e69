// A flat bar with two round notches, one above the other, and cells of the size h between them.
DefineConstant[ h = 0.125 ];
SetFactory("OpenCASCADE");

Rectangle(1) = {0, -10, 0, 10, 20};
Disk(2) = {0, -1.5, 0, 1.5};
Disk(3) = {10, 1.5, 0, 1.5};
BooleanDifference(4) = { Surface{1}; Delete; }{ Surface{2, 3}; Delete; };

Physical Curve("foot") = Curve In BoundingBox{-1, -10.1, -1, 11, -9.9, 1};
Physical Curve("grip") = Curve In BoundingBox{-1, 9.9, -1, 11, 10.1, 1};
Physical Surface("bar") = {4};

Field[1] = MathEval;
Field[1].F = Sprintf("min(%g + 0.3 * max(0, abs(y - 0.3 * (x - 5)) - 3), 1.5)", h);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
