/* Counts work, so that a long call can let other threads run and can be stopped. */
#ifndef EDLSH_BUDGET_H
#define EDLSH_BUDGET_H

#include "common.h"

/* `pause` is called when `work`, in rough nanoseconds, passes `pause_at`. It moves that on and
 * returns OK, or else tells why the work must end. */
typedef struct Budget {
    uint64_t work, pause_at;
    Status (*pause)(struct Budget *);
} Budget;

/* Announces work. Call it first, so that other threads run during the work and not just after. */
INLINE Status budget_spend(Budget *budget, uint64_t nanoseconds) {
    budget->work += nanoseconds;
    return budget->work < budget->pause_at ? OK : budget->pause(budget);
}

#endif
