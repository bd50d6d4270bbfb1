/* Minimises loss + l1·‖w‖₁ + l2/2·‖w‖² on a working set by the proximal Newton method of Yuan, Ho
 * and Lin (2012). It stops when the KKT conditions and the relative gap hold to about 1e-11, or
 * when rounding halts progress. They solve each quadratic model by coordinate descent, which crawls
 * on collinear columns; here it is an active-set step, and one Hessian serves many steps. */
#pragma once

#include "learn/lasso/working_set.h"

/* Starts from the set's coefficients, which the caller may have changed. */
bool phl_proximal_newton_solve(phl_working_set *set, phl_penalty penalty, phl_error *error);
