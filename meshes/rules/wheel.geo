// A wheel with a bore and a rim, in mm.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 50};
Disk(2) = {0, 0, 0, 47};
Disk(3) = {0, 0, 0, 10};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2};};
BooleanDifference(5) = {Surface{2}; Delete;}{Surface{3}; Delete;};
Coherence;
Physical Surface("rim") = {4};
Physical Surface("web") = {5};
Physical Curve("bore") = Curve In BoundingBox{-11, -11, -1, 11, 11, 1};
