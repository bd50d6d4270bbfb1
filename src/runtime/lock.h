/* Locks that the kernel releases when their process dies, so a dead run never blocks. They only
 * spare a second run its work. No result may depend on one: on GPFS, and on Lustre with localflock,
 * a lock excludes only the processes of its own node. */
#pragma once

#include "base/error.h"

/* Locks the file `name` in `folder`, and sets `descriptor`, which closing releases. Several holders
 * may be `shared`. Warns and goes on where the file system has no locks. */
bool phl_lock(const char *folder, const char *name, bool shared, int *descriptor, phl_error *error);
