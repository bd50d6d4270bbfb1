phlin_test(text USES phlin_text)
