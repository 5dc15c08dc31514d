/* daemon/osc/packet.c: a bundle is "#bundle", a time tag, then elements, each a big-endian size and that many
 * bytes. Time tags are skipped unread. */
#include "daemon/osc/packet.h"

#include "conf/number.h"

#include <lo/lo.h>
#include <string.h>

static const char bundle_tag[8] = "#bundle";
enum { BUNDLE_HEADER = 16 };

static bool split(struct packet *p, const char *bytes, size_t size, int depth, struct error *err);

static bool split_bundle(struct packet *p, const char *bytes, size_t size, int depth, struct error *err)
{
    if (depth > PACKET_MAX_DEPTH)
        return error_set(err, "bundles are nested more than %d deep", PACKET_MAX_DEPTH);
    if (size < BUNDLE_HEADER)
        return error_set(err, "the bundle is cut short");
    for (size_t at = BUNDLE_HEADER; at < size;) {
        uint32_t length;
        memcpy(&length, bytes + at, sizeof length);
        length = ntohl(length);
        at += sizeof length;
        if (length > size - at)
            return error_set(err, "the bundle is cut short");
        if (!split(p, bytes + at, length, depth, err))
            return false;
        at += length;
    }
    return true;
}

static bool split(struct packet *p, const char *bytes, size_t size, int depth, struct error *err)
{
    if (size == 0 || size % 4)
        return error_set(err, "not OSC, or cut short: %zu bytes is no whole number of words", size);
    if (size >= sizeof bundle_tag && memcmp(bytes, bundle_tag, sizeof bundle_tag) == 0)
        return split_bundle(p, bytes, size, depth + 1, err);
    if (bytes[0] != '/')
        return error_set(err, "not OSC: an address starts with a slash");
    if (!memchr(bytes, '\0', size))
        return error_set(err, "the address is cut short");
    if (p->n_messages == PACKET_MAX_MESSAGES)
        return error_set(err, "the bundle has more than %d messages", PACKET_MAX_MESSAGES);
    p->messages[p->n_messages++] = (struct encoded){ bytes, size };
    return true;
}

bool packet_split(struct packet *p, const void *bytes, size_t size, struct error *err)
{
    p->n_messages = 0;
    if (size > PACKET_MAX_SIZE)
        return error_set(err, "the packet is larger than %d bytes", PACKET_MAX_SIZE);
    return split(p, bytes, size, 0, err);
}

/* liblo aligns its arguments to 4 bytes only, hence the copies. */
static struct osc_arg read_arg(char type, const void *data)
{
    lo_arg copy;
    switch (type) {
    case LO_STRING:
    case LO_SYMBOL:
        return (struct osc_arg){ .text = data };
    case LO_FLOAT:
        memcpy(&copy, data, sizeof copy.f);
        return (struct osc_arg){ .number = number_from_float(copy.f), .is_float32 = true };
    case LO_INT32:
        memcpy(&copy, data, sizeof copy.i);
        return (struct osc_arg){ .number = copy.i };
    case LO_DOUBLE:
        memcpy(&copy, data, sizeof copy.d);
        return (struct osc_arg){ .number = copy.d };
    case LO_INT64:
        memcpy(&copy, data, sizeof copy.h);
        return (struct osc_arg){ .number = (double)copy.h };
    default: /* True, false, or the impulse that a button may send. */
        return (struct osc_arg){ .number = type != LO_FALSE };
    }
}

/* Checked before liblo sees them, since it reads past the end of a blob that is cut short. */
static bool check_types(const char *types, size_t room, struct error *err)
{
    const size_t length = strnlen(types, room);
    if (types[0] != ',' || length == room)
        return error_set(err, "the message's type tags are missing or cut short");
    if (length - 1 > PACKET_MAX_ARGS)
        return error_set(err, "the message has more than %d arguments", PACKET_MAX_ARGS);
    if (1 + strspn(types + 1, "ifdhsSTFI") != length)
        return error_set(err, "an argument is neither a number, true, false nor a string");
    return true;
}

bool packet_decode(struct decoded *d, struct encoded from, struct error *err)
{
    d->message = (struct osc_message){ .address = from.address, .args = d->args };
    d->storage = NULL;
    const size_t types_at = (strlen(from.address) + 4) & ~(size_t)3;
    if (types_at == from.size) /* Old senders leave out the type tags where there are no arguments. */
        return true;
    if (!check_types(from.address + types_at, from.size - types_at, err))
        return false;
    lo_message m = lo_message_deserialise((void *)from.address, from.size, NULL);
    if (!m)
        return error_set(err, "the message is cut short, or its arguments do not match their types");
    const char *types = lo_message_get_types(m);
    lo_arg **argv = lo_message_get_argv(m);
    for (; types[d->message.n_args]; d->message.n_args++)
        d->args[d->message.n_args] = read_arg(types[d->message.n_args], argv[d->message.n_args]);
    d->storage = m;
    return true;
}

void packet_release(struct decoded *d)
{
    if (d->storage)
        lo_message_free(d->storage);
    d->storage = NULL;
}
