/* Fortran has no way to say this; see sph_cache. A prefetch never faults, wherever it points. */
#include <stdint.h>

void sph_prefetch(intptr_t address) { __builtin_prefetch((const void *)address); }
