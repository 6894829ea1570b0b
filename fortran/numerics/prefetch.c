/* Fortran has no way to say this; see sph_cache. A prefetch never faults, wherever it points. */
#include <stdint.h>

void sph_prefetch(const double *origin, int ahead, int count) {
  uintptr_t first = (uintptr_t)origin + sizeof(double) * ahead;

  for (int i = 0; i < count; i += 8) __builtin_prefetch((const void *)(first + sizeof(double) * i));
}
