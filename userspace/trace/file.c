// SPDX-License-Identifier: GPL-2.0-only
#include <pcap/pcap.h>
#include <sys/stat.h>
#include <unistd.h>

#include "trace/file.h"
#include "trace/hexlog.h"
#include "trace/notes.h"
#include "trace/pcapng.h"
#include "util/alloc.h"
#include "util/log.h"
#include "util/text.h"

#define MAGIC_LEN	4
#define READ_SIZE	65536

/* It has either @pcap and perhaps @notes, or @log. */
struct trace_reader {
	const char *name;
	pcap_t *pcap;
	struct notes *notes;
	struct hexlog *log;
	bool ended;
};

/* pcapng has no @pcap and @dumper, and only a regular file has @notes. @lost is yet to be noted. */
struct trace_writer {
	const char *name;
	FILE *file;
	pcap_t *pcap;
	pcap_dumper_t *dumper;
	struct notes *notes;
	u64 lost;
	bool failed;
};

static bool is_regular(const char *path, FILE *file)
{
	struct stat status;

	return strcmp(path, "-") && !fstat(fileno(file), &status) && S_ISREG(status.st_mode);
}

/* pcap with microseconds or nanoseconds, in either byte order, and pcapng */
static bool starts_like_pcap(FILE *file)
{
	static const u32 magics[] = { 0xa1b2c3d4, 0xa1b23c4d, 0x0a0d0d0a };
	u8 start[MAGIC_LEN + 8] = {};
	size_t len = fread(start, 1, sizeof(start), file);
	bool found = false;

	for (size_t i = 0; i < ARRAY_SIZE(magics); i++)
		found |= get_unaligned_be32(start) == magics[i] ||
			 get_unaligned_le32(start) == magics[i];
	/* pcapng's first four bytes are line ends, and a log may begin so too. */
	if (start[0] == '\n' && start[8] != 0x1a && start[8] != 0x4d)
		found = false;
	/* The C library takes back any number, also on a pipe. */
	while (len)
		ungetc(start[--len], file);
	return found;
}

/* Takes @file. */
static bool open_pcap(struct trace_reader *reader, const char *path, FILE *file)
{
	char error[PCAP_ERRBUF_SIZE];
	int link;

	reader->pcap = pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO,
								error);
	if (!reader->pcap) {
		log_error("%s: %s", reader->name, error);
		fclose(file);
		return false;
	}

	link = pcap_datalink(reader->pcap);
	if (link != DLT_PROFIBUS_DL && link != DLT_USER0) {
		log_error("%s has link type %d (%s), but PROFIBUS is %d, or else %d", reader->name,
			  link, pcap_datalink_val_to_description(link) ?: "unknown",
			  DLT_PROFIBUS_DL, DLT_USER0);
		return false;
	}
	if (!is_regular(path, file))
		return true;
	reader->notes = notes_open(path);
	return reader->notes;
}

static char *read_text(const char *name, FILE *file)
{
	char *data = NULL, *text = NULL;
	size_t size = 0, got;

	do {
		data = xreallocarray(data, size + READ_SIZE, 1);
		got = fread(data + size, 1, READ_SIZE, file);
		size += got;
	} while (got && size <= HEXLOG_MAX_SIZE);

	if (ferror(file))
		log_error("cannot read %s: %s", name, strerror(errno));
	else if (size > HEXLOG_MAX_SIZE)
		log_error("%s is no pcap file, and a hex log has at most %d MiB", name,
			  HEXLOG_MAX_SIZE >> 20);
	else
		text = text_decode(name, data, size);
	free(data);
	return text;
}

/* Takes @file. */
static bool open_log(struct trace_reader *reader, FILE *file)
{
	char *text = read_text(reader->name, file);

	fclose(file);
	if (!text)
		return false;
	reader->log = hexlog_parse(text);
	free(text);
	if (!reader->log)
		log_error("%s is no pcap file, and has no lines of hex bytes such as \"10 08 02 49 53 16\"",
			  reader->name);
	return reader->log;
}

struct trace_reader *trace_reader_open(const char *path)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "re") : stdin;
	struct trace_reader *reader;

	if (!file) {
		log_error("cannot read %s: %s", path, strerror(errno));
		return NULL;
	}
	reader = xzalloc(sizeof(*reader));
	reader->name = file == stdin ? "standard input" : path;
	if (starts_like_pcap(file) ? open_pcap(reader, path, file) : open_log(reader, file))
		return reader;
	trace_reader_close(reader);
	return NULL;
}

int trace_reader_next(struct trace_reader *reader, struct follower *follower,
		      struct trace_record *record)
{
	struct pcap_pkthdr *header;
	const u8 *data;
	int ret;

	if (reader->log)
		return hexlog_next(reader->log, record);
	if (reader->ended)
		return 0;

	*record = (struct trace_record){};
	ret = pcap_next_ex(reader->pcap, &header, &data);
	reader->ended = ret == PCAP_ERROR_BREAK;
	if (ret < 0 && !reader->ended) {
		log_error("%s: %s", reader->name, pcap_geterr(reader->pcap));
		return -EBADMSG;
	}
	if (!reader->ended) {
		/* The file's seconds are unsigned, and its microseconds are nanoseconds here. */
		record->time_ns = (s64)(u32)header->ts.tv_sec * NSEC_PER_SEC + header->ts.tv_usec;
		record->bytes.len = min_t(u32, header->caplen, sizeof(record->bytes.data));
		memcpy(record->bytes.data, data, record->bytes.len);
		if (header->caplen > record->bytes.len)
			record->damage = TRACE_NO_FRAME;
	}
	if (reader->notes)
		notes_apply(reader->notes, follower, record);
	return 1;
}

void trace_reader_close(struct trace_reader *reader)
{
	if (reader->pcap)
		pcap_close(reader->pcap);
	notes_close(reader->notes);
	hexlog_free(reader->log);
	free(reader);
}

static bool start_file(struct trace_writer *writer, const char *path, int link)
{
	const char *ending = strrchr(path, '.');

	if (ending && !strcasecmp(ending, ".pcapng")) {
		pcapng_start(writer->file, link, FDL_MAX_FRAME);
		return true;
	}
	writer->pcap = xcheck(pcap_open_dead_with_tstamp_precision(link, FDL_MAX_FRAME,
								   PCAP_TSTAMP_PRECISION_NANO));
	writer->dumper = pcap_dump_fopen(writer->pcap, writer->file);
	if (!writer->dumper)
		log_error("cannot write %s: %s", writer->name, pcap_geterr(writer->pcap));
	return writer->dumper;
}

struct trace_writer *trace_writer_open(const char *path, bool user_link)
{
	FILE *file = strcmp(path, "-") ? fopen(path, "we") : fdopen(dup(STDOUT_FILENO), "w");
	struct trace_writer *writer;

	if (!file) {
		log_error("cannot write %s: %s", path, strerror(errno));
		return NULL;
	}
	writer = xzalloc(sizeof(*writer));
	writer->name = strcmp(path, "-") ? path : "standard output";
	writer->file = file;
	if (is_regular(path, file)) {
		writer->notes = notes_create(path);
		writer->failed = !writer->notes;
	}
	if (!writer->failed && start_file(writer, path, user_link ? DLT_USER0 : DLT_PROFIBUS_DL))
		return writer;
	writer->failed = true;
	trace_writer_close(writer);
	return NULL;
}

void trace_writer_lose(struct trace_writer *writer, u64 frames)
{
	writer->lost += frames;
}

static int note(struct trace_writer *writer, const struct telegram *telegram)
{
	int error = writer->notes ? notes_add(writer->notes, telegram, writer->lost) : 0;

	writer->lost = 0;
	writer->failed |= error;
	return error;
}

int trace_writer_put(struct trace_writer *writer, const struct telegram *telegram)
{
	const struct trace_record *record = telegram->record;
	const struct pcap_pkthdr header = {
		.ts.tv_sec = record->time_ns / NSEC_PER_SEC,
		.ts.tv_usec = record->time_ns % NSEC_PER_SEC,
		.caplen = record->bytes.len,
		.len = record->bytes.len,
	};

	if (writer->dumper)
		pcap_dump((u8 *)writer->dumper, &header, record->bytes.data);
	else
		pcapng_put(writer->file, record->time_ns, record->bytes.data, record->bytes.len);
	return ferror(writer->file) ? trace_writer_flush(writer) : note(writer, telegram);
}

int trace_writer_flush(struct trace_writer *writer)
{
	if (!writer->failed && (fflush(writer->file) || ferror(writer->file))) {
		log_error("cannot write %s: %s", writer->name, strerror(errno));
		writer->failed = true;
	}
	return writer->failed ? -EIO : 0;
}

int trace_writer_close(struct trace_writer *writer)
{
	const struct trace_record nothing = {};
	const struct telegram end = { .record = &nothing, .damage = TRACE_CUT_SHORT };
	int error;

	if (writer->lost && !writer->failed)
		note(writer, &end);
	error = trace_writer_flush(writer);
	if (writer->dumper)
		pcap_dump_close(writer->dumper);
	else
		fclose(writer->file);
	if (writer->pcap)
		pcap_close(writer->pcap);
	notes_close(writer->notes);
	free(writer);
	return error;
}
