// SPDX-License-Identifier: GPL-2.0-only
/*
 * Requests to the owner of an encoder: presets from sysfs, and calls from other sockets.
 *
 * A message in the owner's socket cannot be taken back, so the owner claims a request
 * before it acts. A writer gives up only while its preset is unclaimed, and the claim
 * then fails: a preset that was reported as not done is never done.
 *
 * A call does not wait in the kernel. It would hold generic netlink's read lock, and one
 * module being loaded would then stall every sample.
 */
#include <linux/completion.h>
#include <linux/list.h>
#include <linux/slab.h>

#include "feed-internal.h"

/**
 * struct feed_request - a request that its owner has not answered
 * @node: in the list of those; empty once it has ended
 * @id: never used again
 * @encoder: which outlives its place in the list
 * @caller: the port id that gets the answer; 0 for a preset, which is on its writer's stack
 * @claimed: the owner may be acting on it
 * @error: of a preset
 * @done: of a preset
 */
struct feed_request {
	struct list_head node;
	u64 id;
	struct feed_encoder *encoder;
	u32 caller;
	bool claimed;
	int error;
	struct completion *done;
};

static LIST_HEAD(requests);
static u64 last_id;

static void enlist(struct feed_request *request, struct feed_encoder *encoder)
{
	lockdep_assert_held(&encbus_feed_lock);
	request->id = ++last_id;
	request->encoder = encoder;
	list_add_tail(&request->node, &requests);
}

/* A message with a request's id, and room for @size more bytes of attributes */
static struct sk_buff *new_message(u32 portid, u32 seq, u8 command, u64 id, size_t size)
{
	struct sk_buff *skb = genlmsg_new(nla_total_size_64bit(sizeof(id)) + size, GFP_KERNEL);

	if (skb && (!genlmsg_put(skb, portid, seq, &encbus_feed_family, 0, command) ||
		    nla_put_u64_64bit(skb, ENCBUS_A_REQUEST_ID, id, ENCBUS_A_REQUEST_PAD))) {
		nlmsg_free(skb);
		return NULL;
	}
	return skb;
}

/* Takes @skb, which may be NULL. @err is the result of filling it. */
static int send_message(struct sk_buff *skb, int err, u32 portid)
{
	if (!skb || err) {
		nlmsg_free(skb);
		return skb ? err : -ENOMEM;
	}
	nlmsg_end(skb, nlmsg_hdr(skb));
	err = genlmsg_unicast(&init_net, skb, portid);
	if (err == -ECONNREFUSED)
		return -ENODEV;
	return err == -EAGAIN ? -EBUSY : err;
}

static int copy_attr(struct sk_buff *skb, const struct nlattr *attr)
{
	return attr ? nla_put(skb, nla_type(attr), nla_len(attr), nla_data(attr)) : 0;
}

static size_t attr_size(const struct nlattr *attr)
{
	return attr ? nla_total_size(nla_len(attr)) : 0;
}

/* Presets */

static int send_preset(const struct feed_request *request, unsigned int axis, s64 value)
{
	size_t size = 2 * nla_total_size(sizeof(u32)) + nla_total_size_64bit(sizeof(value));
	struct sk_buff *skb = new_message(0, 0, ENCBUS_CMD_REQUEST_NTF, request->id, size);
	int err = 0;

	if (skb)
		err = nla_put_u32(skb, ENCBUS_A_REQUEST_ENCODER, request->encoder->id) ?:
		      nla_put_u8(skb, ENCBUS_A_REQUEST_AXIS, axis) ?:
		      nla_put_s64(skb, ENCBUS_A_REQUEST_VALUE, value, ENCBUS_A_REQUEST_PAD);
	return send_message(skb, err, request->encoder->owner);
}

static void end_preset(struct feed_request *request, int error)
{
	lockdep_assert_held(&encbus_feed_lock);
	if (list_empty(&request->node))
		return;
	list_del_init(&request->node);
	request->error = error;
	complete_all(request->done);
}

int encbus_feed_preset(void *context, unsigned int axis, s64 value)
{
	DECLARE_COMPLETION_ONSTACK(done);
	struct feed_request request = { .done = &done };
	struct feed_encoder *encoder = context;
	unsigned long timeout;
	int err;

	spin_lock(&encbus_feed_lock);
	timeout = msecs_to_jiffies(encoder->timeout_ms);
	if (!encoder->gone)
		enlist(&request, encoder);
	spin_unlock(&encbus_feed_lock);
	if (!request.id)
		return -ENODEV;

	/* Not -ERESTARTSYS: a writer that was stopped would preset when it is continued. */
	err = send_preset(&request, axis, value);
	if (!err)
		err = wait_for_completion_interruptible_timeout(&done, timeout) ? -EINTR :
										  -ETIMEDOUT;
	spin_lock(&encbus_feed_lock);
	if (!request.claimed)
		end_preset(&request, err);
	spin_unlock(&encbus_feed_lock);

	/* The device may be taking it. Only if the owner hangs can the writer be killed. */
	if (!wait_for_completion_timeout(&done, timeout))
		wait_for_completion_killable(&done);

	spin_lock(&encbus_feed_lock);
	end_preset(&request, -EINTR);
	spin_unlock(&encbus_feed_lock);
	return request.error;
}

/* Calls */

static int enlist_call(struct genl_info *info, struct feed_request *request)
{
	struct feed_encoder *encoder = encbus_feed_find(info, ENCBUS_A_REQUEST_ENCODER);
	const struct feed_request *other;
	unsigned int count = 0;

	if (IS_ERR(encoder))
		return PTR_ERR(encoder);
	list_for_each_entry(other, &requests, node)
		if (other->encoder == encoder && ++count == ENCBUS_FEED_MAX_REQUESTS)
			return feed_refuse(info, -EBUSY, "too many requests wait for this encoder");
	enlist(request, encoder);
	return 0;
}

static struct feed_request *find_request(u64 id)
{
	struct feed_request *request;

	lockdep_assert_held(&encbus_feed_lock);
	list_for_each_entry(request, &requests, node)
		if (request->id == id)
			return request;
	return NULL;
}

static int send_call(struct genl_info *info, u64 id, u32 owner)
{
	const struct nlattr *encoder = info->attrs[ENCBUS_A_REQUEST_ENCODER];
	const struct nlattr *data = info->attrs[ENCBUS_A_REQUEST_DATA];
	struct sk_buff *skb;
	int err;

	/* The caller learns the id before the owner can answer. */
	skb = new_message(info->snd_portid, info->snd_seq, ENCBUS_CMD_REQUEST, id, 0);
	err = send_message(skb, 0, info->snd_portid);
	if (err)
		return err;

	skb = new_message(0, 0, ENCBUS_CMD_REQUEST_NTF, id, attr_size(encoder) + attr_size(data));
	if (skb)
		err = copy_attr(skb, encoder) ?: copy_attr(skb, data);
	err = send_message(skb, err, owner);
	return err ? feed_refuse(info, err, "the request did not reach the encoder's owner") : 0;
}

int encbus_feed_request(struct sk_buff *skb, struct genl_info *info)
{
	struct feed_request *request;
	u32 owner;
	int err;
	u64 id;

	if (encbus_feed_missing(info, ENCBUS_A_REQUEST_DATA))
		return -EINVAL;
	request = kzalloc(sizeof(*request), GFP_KERNEL);
	if (!request)
		return -ENOMEM;
	request->caller = info->snd_portid;

	spin_lock(&encbus_feed_lock);
	err = enlist_call(info, request);
	id = request->id;
	owner = err ? 0 : request->encoder->owner;
	spin_unlock(&encbus_feed_lock);
	if (err)
		goto free;

	err = send_call(info, id, owner);
	if (!err)
		return 0;

	/* Unless it has ended meanwhile */
	spin_lock(&encbus_feed_lock);
	request = find_request(id);
	if (request)
		list_del(&request->node);
	spin_unlock(&encbus_feed_lock);
free:
	kfree(request);
	return err;
}

/* Frees @request, which is in no list. */
static int end_call(struct feed_request *request, u32 error, const char *message,
		    const struct nlattr *data)
{
	size_t size = nla_total_size(sizeof(error)) + nla_total_size(ENCBUS_FEED_TEXT_SIZE);
	struct sk_buff *skb;
	int err = 0;

	skb = new_message(0, 0, ENCBUS_CMD_ANSWER_NTF, request->id, size + attr_size(data));
	if (skb)
		err = nla_put_u32(skb, ENCBUS_A_REQUEST_ERROR, error) ?:
		      (message ? nla_put_string(skb, ENCBUS_A_REQUEST_MESSAGE, message) : 0) ?:
		      copy_attr(skb, data);
	err = send_message(skb, err, request->caller);
	kfree(request);
	return err;
}

/* The owner's side */

static struct feed_request *find_own(struct genl_info *info)
{
	struct feed_request *request;

	if (encbus_feed_missing(info, ENCBUS_A_REQUEST_ID))
		return ERR_PTR(-EINVAL);
	request = find_request(nla_get_u64(info->attrs[ENCBUS_A_REQUEST_ID]));
	if (!request)
		return ERR_PTR(feed_refuse(info, -ESRCH, "nobody waits for this request"));
	if (request->encoder->owner != info->snd_portid)
		return ERR_PTR(feed_refuse(info, -EPERM, "another socket owns this encoder"));
	return request;
}

int encbus_feed_claim(struct sk_buff *skb, struct genl_info *info)
{
	struct feed_request *request;

	spin_lock(&encbus_feed_lock);
	request = find_own(info);
	if (!IS_ERR(request))
		request->claimed = true;
	spin_unlock(&encbus_feed_lock);
	return PTR_ERR_OR_ZERO(request);
}

int encbus_feed_answer(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *message = info->attrs[ENCBUS_A_REQUEST_MESSAGE];
	const struct nlattr *attr = info->attrs[ENCBUS_A_REQUEST_ERROR];
	struct feed_request *request, *call = NULL;
	int error = attr ? nla_get_u32(attr) : 0;
	int err = 0;

	spin_lock(&encbus_feed_lock);
	request = find_own(info);
	if (IS_ERR(request)) {
		err = PTR_ERR(request);
	} else if (!error && !request->claimed) {
		err = feed_refuse(info, -EINVAL, "a request must be claimed before it succeeds");
	} else if (request->caller) {
		list_del(&request->node);
		call = request;
	} else {
		end_preset(request, -error);
	}
	spin_unlock(&encbus_feed_lock);

	if (call && end_call(call, error, message ? nla_data(message) : NULL,
			     info->attrs[ENCBUS_A_REQUEST_DATA]))
		return feed_refuse(info, -ESRCH, "the answer did not reach the caller");
	return err;
}

/* Either side goes away */

void encbus_feed_fail_requests(struct feed_encoder *encoder)
{
	struct feed_request *request, *next;
	LIST_HEAD(calls);

	spin_lock(&encbus_feed_lock);
	list_for_each_entry_safe(request, next, &requests, node) {
		if (request->encoder != encoder)
			continue;
		if (request->caller)
			list_move_tail(&request->node, &calls);
		else
			end_preset(request, -ENODEV);
	}
	spin_unlock(&encbus_feed_lock);

	list_for_each_entry_safe(request, next, &calls, node)
		end_call(request, ENODEV, "the encoder was removed", NULL);
}

void encbus_feed_release_requests(u32 caller)
{
	struct feed_request *request, *next;

	spin_lock(&encbus_feed_lock);
	list_for_each_entry_safe(request, next, &requests, node) {
		if (request->caller == caller) {
			list_del(&request->node);
			kfree(request);
		}
	}
	spin_unlock(&encbus_feed_lock);
}
