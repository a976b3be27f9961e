/* Decodes the usual msgpack values in place. A call of msgpack itself takes as long as a tenth of a
 * short query, for each match. */
#ifndef EDLSH_UNPACKING_H
#define EDLSH_UNPACKING_H

#include "bindings.h"

/* Returns NULL, with no exception set, for whatever msgpack itself must judge. */
PyObject *unpack_usual(Bytes packed);

#endif
