/* daemon/osc/subscriber.h: one controller that hears feedback: what it is sent, and how fast. */
#pragma once

#include "daemon/osc/mirror.h"

enum subscription {
    SUBSCRIPTION_ASKED,
    SUBSCRIPTION_AUTOMATIC, /* A tablet that moved a control. */
    SUBSCRIPTION_WATCH,     /* Changes only, as text. */
    SUBSCRIPTION_ONCE,      /* It ends when it has had the whole state. */
};

enum { MAX_FINGERS = 32 };

/* A control that is being moved. Feedback to it lags behind the finger, and would pull it back. */
struct finger {
    char path[PATH_TEXT_SIZE];
    enum form form;
    double sent;   /* What the control last sent... */
    double number; /* ...and the value that this made. */
    double until;
    bool withheld;
};

struct place {
    size_t channel, row;
};

struct subscriber {
    enum subscription kind;
    audience bit;
    struct osc_peer to, from; /* Many controllers send from one port and listen on another. */
    double last_heard;
    double allowance, last_served; /* As outbox_cost() counts. */
    struct place places[N_DEBTS];  /* Where sending stopped, so that every value gets its turn. */
    struct finger fingers[MAX_FINGERS];
    size_t n_fingers;
};

void subscriber_hold(struct subscriber *s, const struct live *live, struct path path, enum form form,
                     double sent);
/* Sends what it is owed, as far as its pace allows. The mirror must be up to date. true if there is more. */
bool subscriber_serve(struct subscriber *s, struct mirror *m, const struct live *live, double now);
