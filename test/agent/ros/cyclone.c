// Prints Cyclone DDS's serialization of a NavSatFix. Then it publishes the bytes given as hex, and prints the fields
// that Cyclone reads from them.
#include <dds/dds.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <stdio.h>

#include "fix.h"

int main(int argc, char **argv) {
  dds_entity_t node = dds_create_participant(DDS_DOMAIN_DEFAULT, NULL, NULL);
  dds_entity_t topic = dds_create_topic(node, &sensor_msgs_msg_dds__NavSatFix__desc, "rt/fix", NULL, NULL);
  dds_entity_t reader = dds_create_reader(node, topic, NULL, NULL);
  dds_entity_t writer = dds_create_writer(node, topic, NULL, NULL);
  sensor_msgs_msg_dds__NavSatFix_ fix = {{1792000000, 250000000, "gps é"}, {-1, 3}, 41.5, -70.7, -12.5,
                                         {1, 0, 0, 0, 2, 0, 0, 0, 3}, 2};
  struct ddsi_serdata *raw = NULL;
  dds_sample_info_t info;
  if (argc != 2 || dds_write(writer, &fix) != 0 || dds_takecdr(reader, &raw, 1, &info, DDS_ANY_STATE) != 1) return 1;
  unsigned char bytes[512];
  size_t size = ddsi_serdata_size(raw);
  ddsi_serdata_to_ser(raw, 0, size, bytes);
  for (size_t at = 0; at < size; at++) printf("%02x", bytes[at]);

  for (size = 0; size < sizeof bytes && sscanf(argv[1] + 2 * size, "%2hhx", &bytes[size]) == 1;) size++;
  ddsrt_iovec_t given = {.iov_base = bytes, .iov_len = size};
  struct ddsi_serdata *ours = ddsi_serdata_from_ser_iov(raw->type, SDK_DATA, 1, &given, size);
  void *sample = NULL;
  if (ours == NULL || dds_writecdr(writer, ours) != 0 || dds_take(reader, &sample, &info, 1, 1) != 1) return 2;
  sensor_msgs_msg_dds__NavSatFix_ *got = sample;
  printf("\n%s %u %g %g %g %u\n", got->header.frame_id, got->status.service, got->latitude, got->longitude,
         got->position_covariance[8], got->position_covariance_type);
  return dds_delete(node);
}
