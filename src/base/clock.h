#pragma once

/* Seconds since an arbitrary moment; never runs backwards. */
double phl_seconds(void);
