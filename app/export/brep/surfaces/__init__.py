"""The planes, cylinders and patches that a solid's faces lie on."""
