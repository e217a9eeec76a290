// SPDX-License-Identifier: GPL-2.0-only
/*
 * A line's bytes are its longest run of hex words. Around them it may have a time, a
 * direction, a dump's offset and ASCII column, or prose. The bytes of all lines are then cut
 * into frames, since a line may hold several, or part of one.
 */
#include <ctype.h>

#include "trace/hexlog.h"
#include "util/alloc.h"

#define SEPARATORS		" \t,[](){}<>'\"=|"
#define NO_BREAK_SPACE		"\xc2\xa0"
/* Fewer among other words may be words or numbers themselves. */
#define MIN_RUN_IN_PROSE	3
#define DUMP_WIDTH		16
#define NSEC_PER_DAY		(86400LL * NSEC_PER_SEC)

struct line {
	size_t start;
	s64 time_ns;
};

/**
 * struct hexlog - the bytes of a log
 * @bytes: of all lines
 * @len: how many
 * @lines: those that have bytes
 * @count: how many
 * @dump_start: the byte that a hex dump's offsets count from
 * @day_ns: added to times of day, for a log that passes midnight
 * @at: the next byte to take
 * @line: the one that has it
 */
struct hexlog {
	u8 *bytes;
	size_t len;
	struct line *lines;
	size_t count;
	size_t dump_start;
	s64 day_ns;
	size_t at;
	size_t line;
};

static size_t hex_digits(const char *text)
{
	return strspn(text, "0123456789abcdefABCDEF");
}

/* "68", "0x68", "$68", "68h", "\x68\x05", "6805", "68-05" or "68:05". Returns 0 for any other. */
static size_t parse_word(const char *word, u8 *bytes)
{
	size_t count = 0;

	word += *word == ':';
	while (*word) {
		bool prefixed = (*word == '0' || *word == '\\') && tolower((u8)word[1]) == 'x';
		size_t digits;
		char pair[3] = {};

		word += prefixed ? 2 : *word == '$';
		digits = isxdigit((u8)word[0]) ? isxdigit((u8)word[1]) ? 2 : 1 : 0;
		if (digits < (prefixed ? 1 : 2))
			return 0;
		memcpy(pair, word, digits);
		bytes[count++] = strtoul(pair, NULL, 16);
		word += digits;
		word += tolower((u8)*word) == 'h';
		word += (*word == '-' || *word == ':') && word[1];
	}
	return count;
}

static s64 fraction_ns(const char *digits)
{
	s64 ns = 0;

	for (s64 weight = NSEC_PER_SEC / 10; isdigit((u8)*digits); weight /= 10)
		ns += (*digits++ - '0') * weight;
	return ns;
}

/* "12:34:56", "12:34:56.789" or "17.250", also behind a date's T. Returns -1 for any other. */
static s64 parse_time(const char *word, bool *of_day)
{
	unsigned int hours, minutes, seconds;
	size_t digits;
	int end = 0;

	if (isdigit((u8)*word) && strchr(word, 'T'))
		word = strchr(word, 'T') + 1;
	digits = strspn(word, "0123456789");

	*of_day = digits && sscanf(word, "%2u:%2u:%2u%n", &hours, &minutes, &seconds, &end) == 3 &&
		  hours < 24 && minutes < 60 && seconds <= 60 &&
		  (word[end] != ':' || !word[end + 1]);
	if (*of_day)
		return ((hours * 60LL + minutes) * 60 + seconds) * NSEC_PER_SEC +
		       (word[end] == '.' ? fraction_ns(word + end + 1) : 0);

	if (!digits || word[digits] != '.' || !isdigit((u8)word[digits + 1]) ||
	    strchr(word + digits + 1, '.') || strtoull(word, NULL, 10) > U32_MAX)
		return -1;
	return strtoll(word, NULL, 10) * NSEC_PER_SEC + fraction_ns(word + digits + 1);
}

/* Takes a hex dump's offset and ASCII column off a line. Returns the rest, or NULL for no dump. */
static char *strip_dump(struct hexlog *log, char *line)
{
	char *word = line + strspn(line, " \t"), *rest;
	size_t digits, offset;

	word += strncmp(word, "0x", 2) ? 0 : 2;
	digits = hex_digits(word);
	offset = strtoul(word, NULL, 16);
	if (digits < 4 || digits > 8 || (word[digits] && !strchr(": \t", word[digits])) ||
	    (offset && offset != log->len - log->dump_start))
		return NULL;
	if (!offset)
		log->dump_start = log->len;

	rest = word + digits + strspn(word + digits, ": \t");
	/* Two blanks part the halves of a line too, but only after eight single bytes. */
	for (char *gap = rest; (gap = strstr(gap, "  ")); gap += 2) {
		if (gap - rest != 3 * DUMP_WIDTH / 2 - 1 || !isxdigit((u8)gap[2])) {
			*gap = '\0';
			break;
		}
	}
	return rest;
}

static void strip_comment(char *line)
{
	char *slashes = strstr(line, "//");

	if (slashes)
		*slashes = '\0';
	line[strcspn(line, "#;")] = '\0';
	for (char *space = line; (space = strstr(space, NO_BREAK_SPACE));)
		memset(space, ' ', strlen(NO_BREAK_SPACE));
}

static void add_line(struct hexlog *log, size_t len, s64 time_ns, bool of_day)
{
	s64 before_ns = log->count ? log->lines[log->count - 1].time_ns : 0;

	if (of_day && time_ns + log->day_ns < before_ns - NSEC_PER_DAY / 2 &&
	    before_ns < S64_MAX / 2)
		log->day_ns += NSEC_PER_DAY;
	/* The array doubles whenever its size is a power of two. */
	if (!(log->count & (log->count - 1)))
		log->lines = xreallocarray(log->lines, 2 * log->count + 1, sizeof(*log->lines));
	/* A line with no time goes on from the one before. A time of 0 would be none. */
	log->lines[log->count++] = (struct line){
		.start = log->len,
		.time_ns = time_ns < 0 ? before_ns : max(time_ns + (of_day ? log->day_ns : 0), 1),
	};
	log->len += len;
}

static bool is_direction(const char *word)
{
	static const char *const words[] = { "rx", "tx", "master", "slave", "-", "--" };
	const char *colon = strrchr(word, ':');

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (!strcasecmp(word, words[i]))
			return true;
	return colon && !colon[1];
}

/* "RX:68" is a direction and a byte. */
static const char *skip_label(const char *word)
{
	const char *colon = strchr(word, ':');

	return colon && colon[1] && word + hex_digits(word) < colon ? colon : word;
}

static void parse_line(struct hexlog *log, char *line)
{
	u8 *best = log->bytes + log->len;
	size_t best_len = 0, run = 0, len;
	bool prose = false, of_day = false, is_best = false, labelled = true, best_labelled = false;
	s64 time_ns = -1;
	char *rest, *word;

	line = strip_dump(log, line) ?: line;
	strip_comment(line);
	for (word = strtok_r(line, SEPARATORS, &rest); word;
	     word = strtok_r(NULL, SEPARATORS, &rest)) {
		bool word_of_day;
		s64 word_ns = parse_time(word, &word_of_day);
		u8 *run_start = is_best ? best : best + best_len;

		len = word_ns < 0 ? parse_word(skip_label(word), run_start + run) : 0;
		run = len ? run + len : 0;
		if (run >= best_len && run) {
			memmove(best, run_start, is_best ? 0 : run);
			best_len = run;
			best_labelled = labelled;
		}
		is_best = run && run == best_len;

		if (word_ns >= 0 && (time_ns < 0 || word_of_day)) {
			time_ns = word_ns;
			of_day = word_of_day;
		}
		if (!len) {
			labelled = is_direction(word);
			prose |= word_ns < 0 && !labelled;
		}
	}
	if (best_len >= MIN_RUN_IN_PROSE || (best_len && !prose) ||
	    (best_len && is_best && best_labelled) || (best_len == 1 && *best == FDL_SC))
		add_line(log, best_len, time_ns, of_day);
}

struct hexlog *hexlog_parse(char *text)
{
	struct hexlog *log = xzalloc(sizeof(*log));

	log->bytes = xzalloc(strlen(text) / 2 + 1);
	while (text)
		parse_line(log, strsep(&text, "\n"));
	if (log->len)
		return log;
	hexlog_free(log);
	return NULL;
}

void hexlog_free(struct hexlog *log)
{
	if (!log)
		return;
	free(log->bytes);
	free(log->lines);
	free(log);
}

static int frame_at(const struct hexlog *log, size_t at, struct fdl_frame *frame)
{
	return fdl_decode(frame, log->bytes + at, log->len - at);
}

/* Damage ends with its line, or before a frame with a checksum: any byte may look like an SC. */
static size_t damage_length(const struct hexlog *log, size_t line_end)
{
	struct fdl_frame frame;
	int verdict = frame_at(log, log->at, &frame);
	size_t end = log->at + 1;

	/* A frame with nothing wrong but its checksum may go on in the next line. */
	if (verdict == -EBADMSG)
		line_end = log->at + fdl_expected_length(log->bytes + log->at, log->len - log->at);
	while (end < min(line_end, log->at + FDL_MAX_FRAME) &&
	       (frame_at(log, end, &frame) < 0 || frame.kind == FDL_ACK || frame.kind == FDL_TOKEN))
		end++;
	return end - log->at;
}

bool hexlog_next(struct hexlog *log, struct trace_record *record)
{
	size_t line_end = log->line + 1 < log->count ? log->lines[log->line + 1].start : log->len;
	struct fdl_frame frame;
	int len;

	if (log->at == log->len)
		return false;

	len = frame_at(log, log->at, &frame);
	*record = (struct trace_record){
		.time_ns = log->lines[log->line].time_ns,
		.bytes.len = len > 0 ? (size_t)len : damage_length(log, line_end),
	};
	memcpy(record->bytes.data, log->bytes + log->at, record->bytes.len);
	log->at += record->bytes.len;
	while (log->line + 1 < log->count && log->lines[log->line + 1].start <= log->at)
		log->line++;
	return true;
}
