phlin_test(image USES phlin_image)
