"""A 3D part as a solid for CAD.

Which face meets which is read from a mesh of the part, and each face and edge then gets its exact
or fitted geometry. So no Boolean operation has to find where the free surface grazes a wall.
"""
