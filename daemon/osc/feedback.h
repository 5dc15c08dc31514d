/* daemon/osc/feedback.h: who is subscribed, and telling them of every change, whoever made it. */
#pragma once

#include "daemon/osc/forms.h"

struct feedback;
struct udp;

struct feedback *feedback_new(struct live *live); /* NULL if out of memory. */
void feedback_free(struct feedback *f);           /* Accepts NULL. */
/* Names our own socket, which must never become a subscriber. */
void feedback_avoid(struct feedback *f, const struct udp *udp);

/* Port 0 stands for the one that `from` sent from. */
bool feedback_subscribe(struct feedback *f, const struct osc_peer *from, uint16_t port, struct error *err);
void feedback_unsubscribe(struct feedback *f, const struct osc_peer *from, uint16_t port);
bool feedback_refresh(struct feedback *f, const struct osc_peer *from, struct error *err);
/* Changes only, as text, for as long as it is asked for every few seconds. */
bool feedback_watch(struct feedback *f, const struct osc_peer *from, struct error *err);

/* Any packet renews its sender's subscription. */
void feedback_heard(struct feedback *f, const struct osc_peer *from);
/* The sender has touched a control. Unless it has a subscription, it gets one as `feedback` in the config
 * says. */
void feedback_notice_tablet(struct feedback *f, const struct osc_peer *from);
/* The sender's control has just sent this for the path, which must not be echoed while it moves. */
void feedback_hold(struct feedback *f, const struct osc_peer *from, struct path path, enum form form,
                   double sent);
