phlin_test(generate USES phlin_generate)
