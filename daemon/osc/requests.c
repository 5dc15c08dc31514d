/* daemon/osc/requests.c: a finished request waits on one of two shelves, oldest first. One that only read is
 * dropped when its shelf is full, since reading again does no harm. One that had an effect stays for its full
 * time, and new requests are refused instead. */
#include "daemon/osc/requests.h"

#include "daemon/clock.h"
#include "daemon/log.h"
#include "daemon/osc/outbox.h"
#include "daemon/osc/peer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

enum { BUCKETS = 4096, SHELF_BYTES = 16 << 20, ADDRESS_SHOWN = 200 };

struct shelf {
    TAILQ_HEAD(, request) requests;
    size_t bytes;
};

struct requests {
    LIST_HEAD(bucket, request) buckets[BUCKETS];
    struct shelf reads, effects;
};

struct request {
    LIST_ENTRY(request) in_bucket;
    TAILQ_ENTRY(request) on_shelf;
    struct requests *all;
    struct osc_peer peer;
    int32_t id;
    unsigned unfinished; /* The dispatch itself, and each osc_answer. */
    bool has_effect, failed;
    double last_asked;
    FILE *stream; /* Until it is finished. */
    char *text;   /* After a failure: the address, a NUL, and the reason. */
    size_t size;
};

struct osc_answer {
    struct request *request;
    struct osc_peer peer;
    char address[ADDRESS_SHOWN + 1];
};

struct requests *requests_new(void)
{
    struct requests *all = calloc(1, sizeof *all);
    if (all) {
        TAILQ_INIT(&all->reads.requests);
        TAILQ_INIT(&all->effects.requests);
    }
    return all;
}

static struct shelf *shelf_for(const struct request *r)
{
    return r->has_effect ? &r->all->effects : &r->all->reads;
}

static void shelve(struct request *r)
{
    r->last_asked = clock_now();
    TAILQ_INSERT_TAIL(&shelf_for(r)->requests, r, on_shelf);
    shelf_for(r)->bytes += sizeof *r + r->size;
}

static void unshelve(struct shelf *shelf, struct request *r)
{
    TAILQ_REMOVE(&shelf->requests, r, on_shelf);
    shelf->bytes -= sizeof *r + r->size;
}

static void request_free(struct request *r)
{
    LIST_REMOVE(r, in_bucket);
    free(r->text);
    free(r);
}

/* Drops the oldest for as long as they are from before `since`, or the shelf holds more than max_bytes. */
static void trim(struct shelf *shelf, double since, size_t max_bytes)
{
    for (struct request *r = TAILQ_FIRST(&shelf->requests), *next; r; r = next) {
        if (r->last_asked >= since && shelf->bytes <= max_bytes)
            return;
        next = TAILQ_NEXT(r, on_shelf);
        unshelve(shelf, r);
        request_free(r);
    }
}

void requests_free(struct requests *all)
{
    if (!all)
        return;
    trim(&all->reads, 0, 0);
    trim(&all->effects, 0, 0);
    free(all);
}

static struct bucket *bucket_for(struct requests *all, const struct osc_peer *peer, int32_t id)
{
    return &all->buckets[((uint32_t)id + peer->remote.sin6_port) % BUCKETS];
}

static struct request *find(struct requests *all, const struct osc_peer *peer, int32_t id)
{
    struct request *r = LIST_FIRST(bucket_for(all, peer, id));
    while (r && !(r->id == id && peer_equal(&r->peer, peer)))
        r = LIST_NEXT(r, in_bucket);
    return r;
}

static bool continues_character(char byte)
{
    return (byte & 0xc0) == 0x80;
}

/* A page ends on a whole UTF-8 character, since clients decode each string by itself. */
static void send_page(struct request *r, size_t offset)
{
    const size_t page_size = r->peer.transport->page_size;
    size_t end = r->size - offset <= page_size ? r->size : offset + page_size;
    for (int back = 0; back < 3 && continues_character(r->text[end]); back++)
        end--;
    const char cut = r->text[end];
    r->text[end] = '\0';
    outbox_send(&r->peer, "/done", "iiis", r->id, (int)r->size, (int)offset, r->text + offset);
    r->text[end] = cut;
}

static void send_answer(struct request *r, size_t offset)
{
    if (!r->text)
        outbox_send(&r->peer, "/failed", "iss", r->id, "/request", "out of memory");
    else if (r->failed)
        outbox_send(&r->peer, "/failed", "iss", r->id, r->text, r->text + strlen(r->text) + 1);
    else
        send_page(r, offset < r->size ? offset : r->size);
}

static void answer_again(struct request *r, size_t offset)
{
    if (r->unfinished) {
        outbox_send(&r->peer, "/busy", "i", r->id);
        return;
    }
    unshelve(shelf_for(r), r);
    shelve(r);
    send_answer(r, offset);
}

struct request *request_open(struct requests *all, const struct osc_peer *from, int32_t id)
{
    const double since = clock_now() - REQUEST_MEMORY_S;
    trim(&all->effects, since, SIZE_MAX);
    trim(&all->reads, since, SHELF_BYTES);
    struct request *r = find(all, from, id);
    if (r) {
        answer_again(r, 0);
        return NULL;
    }
    r = all->effects.bytes < SHELF_BYTES ? calloc(1, sizeof *r) : NULL;
    if (r)
        *r = (struct request){ .all = all, .peer = *from, .id = id, .unfinished = 1 };
    if (r && (r->stream = open_memstream(&r->text, &r->size)) != NULL) {
        LIST_INSERT_HEAD(bucket_for(all, from, id), r, in_bucket);
        return r;
    }
    free(r);
    outbox_send(from, "/failed", "iss", id, "/request", "too many requests in the last 10 s; try again");
    return NULL;
}

void request_mark_effect(struct request *r)
{
    r->has_effect = true;
}

FILE *request_text(struct request *r)
{
    return r->stream;
}

void request_close(struct request *r)
{
    if (--r->unfinished)
        return;
    const bool incomplete = ferror(r->stream);
    if (fclose(r->stream) || incomplete) {
        free(r->text);
        r->text = NULL;
        r->size = 0;
    }
    send_answer(r, 0);
    if (r->peer.transport->page_size == SIZE_MAX) /* A stream neither repeats nor needs pages. */
        request_free(r);
    else
        shelve(r);
}

void requests_send_page(struct requests *all, const struct osc_peer *from, int32_t id, size_t offset)
{
    struct request *r = find(all, from, id);
    if (r)
        answer_again(r, offset);
    else
        outbox_send(from, "/failed", "iss", id, "/more",
                    "the rest of the answer is no longer kept; ask again");
}

void answer_text(struct request *r, const struct osc_peer *to, const char *address, const char *text)
{
    if (r && !r->failed)
        fputs(text, r->stream);
    else if (!r && strlen(text) > OUTBOX_MAX_TEXT && to->transport->page_size != SIZE_MAX)
        answer_failure(NULL, to, address, "the answer is too long for one packet; ask within a /request");
    else if (!r && *text)
        outbox_send(to, "/reply", "ss", address, text);
}

void answer_failure(struct request *r, const struct osc_peer *to, const char *address, const char *reason)
{
    char shown[ADDRESS_SHOWN + 1], name[PEER_NAME_SIZE];
    snprintf(shown, sizeof shown, "%s", address);
    if (!r) {
        /* Few controllers show an /error, so the log must. */
        log_warning("refused %s from %s: %s", shown, peer_name(to, name), reason);
        outbox_send(to, "/error", "ss", shown, reason);
    } else if (!r->failed) {
        r->failed = true;
        rewind(r->stream);
        fprintf(r->stream, "%s%c%s%c", shown, '\0', reason, '\0');
    }
}

struct osc_answer *answer_new(struct request *r, const struct osc_peer *to, const char *address)
{
    struct osc_answer *answer = malloc(sizeof *answer);
    if (!answer)
        return NULL;
    *answer = (struct osc_answer){ r, *to };
    snprintf(answer->address, sizeof answer->address, "%s", address);
    if (r)
        r->unfinished++;
    return answer;
}

static void answer_free(struct osc_answer *answer)
{
    if (answer->request)
        request_close(answer->request);
    free(answer);
}

void osc_answer_done(struct osc_answer *answer, const char *text)
{
    answer_text(answer->request, &answer->peer, answer->address, text);
    answer_free(answer);
}

void osc_answer_failed(struct osc_answer *answer, const char *reason)
{
    answer_failure(answer->request, &answer->peer, answer->address, reason);
    answer_free(answer);
}

void answer_completed(void *answer, const struct error *failure)
{
    if (failure)
        osc_answer_failed(answer, failure->text);
    else
        osc_answer_done(answer, "");
}
