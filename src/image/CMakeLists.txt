phlin_module(image SOURCES automatic.c canvas.c image.c layout.c points.c USES phlin_base)
# Lets the compiler turn the clamp on the exponent into a vector select. No result changes.
target_compile_options(phlin_image PRIVATE -fno-trapping-math)
