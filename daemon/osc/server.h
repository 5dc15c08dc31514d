/* daemon/osc/server.h: the server's insides, shared by the files that act on a packet. */
#pragma once

#include "daemon/live.h"
#include "daemon/osc/packet.h"

enum { MAX_METHODS = 16, MAX_METERS = 4 };

struct method {
    const char *address;
    osc_handler *handler;
    void *context;
};

struct osc {
    struct live *live;
    struct udp *udp; /* NULL with no socket. */
    struct observer udp_status;
    struct requests *requests;
    struct feedback *feedback;
    struct method methods[MAX_METHODS];
    struct {
        osc_meter_writer *write;
        void *context;
    } meters[MAX_METERS];
    size_t n_methods, n_meters;
    struct packet packet; /* The one being dispatched. */
};

/* What a packet may cost. A step is about as much work as matching one character against another. */
enum {
    MAX_STEPS = 8000000,
    STEPS_FOR_CHARACTER = 10,
    STEPS_FOR_VALUE = 100,
    STEPS_FOR_STAGE = 2000,
    /* For each channel of the rig: a link such as `sum` is checked against all of it, and a preset may
       replace it. */
    STEPS_FOR_LINK = 100,
    STEPS_FOR_PRESET = 4000,
    STEPS_FOR_COMMAND = MAX_STEPS / 64,
    STEPS_FOR_WHOLE_RIG = MAX_STEPS * 2 / 3,
    MAX_VALUES_ANSWERED = 4096,
};

/* One packet on its way through. */
struct call {
    struct osc *osc;
    const struct osc_peer *from;
    struct request *request; /* NULL unless the packet asks to be acknowledged. */
    struct edit *edit;       /* Use call_edit(). */
    const char *blame;       /* The address to name if the commit is refused; NULL to say nothing. */
    size_t steps, values_answered;
    struct outbox *answers; /* For the values that it asks for. */
};

/* Acts on one message. On failure the caller answers. */
typedef bool call_handler(struct call *call, const struct osc_message *message, struct error *err);

struct edit *call_edit(struct call *call); /* The packet's one transaction. */
bool call_spend(struct call *call, size_t steps, struct error *err);
/* Whether a message for a button is its press: no argument, or one that is not zero. */
bool message_is_press(const struct osc_message *message);
/* Checks that there are from `least` to `most` arguments, all strings. `usage` says what they are. */
bool message_check_strings(const struct osc_message *message, size_t least, size_t most, const char *usage,
                           struct error *err);
/* The channel that an argument names. NULL sets err. */
const struct channel *call_find_channel(const struct call *call, const char *name, struct error *err);
