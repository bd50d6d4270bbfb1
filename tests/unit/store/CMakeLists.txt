phlin_test(journal USES phlin_store)
