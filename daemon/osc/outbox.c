/* daemon/osc/outbox.c: liblo encodes each message. With no memory a message is lost, as on the wire. */
#include "daemon/osc/outbox.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* The time tag 1 means "at once". */
static const char bundle_header[16] = "#bundle\0\0\0\0\0\0\0\0\1";

void outbox_open(struct outbox *box, const struct osc_peer *to, bool bundles)
{
    box->to = to;
    box->bundles = bundles;
    box->cost = box->used = 0;
}

static void send_packet(struct outbox *box, const void *packet, size_t size)
{
    const struct osc_transport *transport = box->to->transport;
    transport->send(transport->context, box->to, packet, size);
    box->cost += outbox_cost(size);
}

void outbox_flush(struct outbox *box)
{
    if (box->used)
        send_packet(box, box->bundle, box->used);
    box->used = 0;
}

static void put_alone(struct outbox *box, const char *address, lo_message m)
{
    size_t size;
    void *packet = lo_message_serialise(m, address, NULL, &size);
    outbox_flush(box);
    if (packet)
        send_packet(box, packet, size);
    free(packet);
}

static void put_bundled(struct outbox *box, const char *address, lo_message m)
{
    const size_t size = lo_message_length(m, address);
    const uint32_t prefix = htonl((uint32_t)size);
    if (sizeof bundle_header + sizeof prefix + size > sizeof box->bundle) {
        put_alone(box, address, m);
        return;
    }
    if (box->used + sizeof prefix + size > sizeof box->bundle)
        outbox_flush(box);
    if (!box->used) {
        memcpy(box->bundle, bundle_header, sizeof bundle_header);
        box->used = sizeof bundle_header;
    }
    memcpy(box->bundle + box->used, &prefix, sizeof prefix);
    lo_message_serialise(m, address, box->bundle + box->used + sizeof prefix, NULL);
    box->used += sizeof prefix + size;
}

void outbox_put_message(struct outbox *box, const char *address, lo_message m)
{
    (box->bundles ? put_bundled : put_alone)(box, address, m);
    lo_message_free(m);
}

static void put(struct outbox *box, const char *address, const char *types, va_list args)
{
    lo_message m = lo_message_new();
    if (!m)
        return;
    int failed = 0;
    for (; *types && !failed; types++)
        failed = *types == 'i'   ? lo_message_add_int32(m, va_arg(args, int))
                 : *types == 'd' ? lo_message_add_double(m, va_arg(args, double))
                 : *types == 'f' ? lo_message_add_float(m, (float)va_arg(args, double))
                                 : lo_message_add_string(m, va_arg(args, const char *));
    if (failed)
        lo_message_free(m);
    else
        outbox_put_message(box, address, m);
}

void outbox_put(struct outbox *box, const char *address, const char *types, ...)
{
    va_list args;
    va_start(args, types);
    put(box, address, types, args);
    va_end(args);
}

void outbox_send(const struct osc_peer *to, const char *address, const char *types, ...)
{
    struct outbox box;
    outbox_open(&box, to, false);
    va_list args;
    va_start(args, types);
    put(&box, address, types, args);
    va_end(args);
}
