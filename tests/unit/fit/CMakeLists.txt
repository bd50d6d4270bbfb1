phlin_test(fit USES phlin_fit)
phlin_test(overlap USES phlin_fit)
