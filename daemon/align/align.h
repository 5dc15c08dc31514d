/* daemon/align/align.h: alignment in the running daemon. Control thread only. It adds to the OSC server:
 *
 * `/align A B [TIME [DRY_RUN]]` listens to the two inputs for TIME (a string such as "5 s", or a number;
 * "" or 0 for ALIGN_LISTEN_S), solves, and unless DRY_RUN glides to the result. The answer comes within TIME
 * and about two seconds: lines for people, or the reason why nothing was changed. One runs at a time.
 * A bare number up to ALIGN_MAX_LISTEN_S is in seconds, and a larger one in ms.
 *
 * `/align/report` answers with the last result as JSON, or fails if there is none:
 *
 *     {"a":"left","b":"right","applied":true,"text":"the lines that /align answered",
 *      "before":{"degrees":103.2,"loss_db":3.01},"after":{"degrees":0.2,"loss_db":0},
 *      "hz":[20.5,...],"before_degrees":[-171.3,...],"after_degrees":[0.1,...]}
 *
 * The curves are the phase of B's output less that of A's, from -180 to 180, at up to 300 rising frequencies
 * where the two are coherent. `degrees` is the weighted RMS of such a curve.
 *
 * `/meter [A B]` gains these lines. Without A and B, the pairs are the tracked ones, or else the first two
 * channels. The correlation is that of the outputs, from -1 to 1; it is `-` in silence and for the first
 * 0.3 s after a pair is first asked for. The state is `listening`, `locked`, or `holding` when there is
 * nothing to go by.
 *
 *     correlation left right 0.98
 *     track right 12.345 ms locked        right arrives that much later than the channel that it tracks */
#pragma once

#include "daemon/live.h"

struct align;
struct osc;

#define ALIGN_LISTEN_S 4.0
#define ALIGN_MIN_LISTEN_S 0.5
#define ALIGN_MAX_LISTEN_S 60.0

/* Also starts tracking, for the channels that have `track` now or later. NULL sets err. */
struct align *align_start(struct live *live, struct osc *osc, struct error *err);
void align_stop(struct align *a); /* Before the OSC server is freed. Accepts NULL. */
