# Checks .ci/jobs on made-up machines of 16 cores, in the folder SCRATCH.
cmake_minimum_required(VERSION 3.22)
set(ENV{OMP_NUM_THREADS} 16)  # nproc obeys it.

# The arguments after `jobs` are files and their texts, by turns.
function(expect jobs)
  file(REMOVE_RECURSE ${SCRATCH})
  file(WRITE ${SCRATCH}/proc/meminfo "MemTotal: 99000000 kB\nMemAvailable:   60000000 kB\n")
  set(files ${ARGN})
  while(files)
    list(POP_FRONT files name text)
    file(WRITE ${SCRATCH}/${name} "${text}\n")
  endwhile()
  execute_process(COMMAND ${CMAKE_CURRENT_LIST_DIR}/../../.ci/jobs ${SCRATCH} OUTPUT_VARIABLE printed
                  OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  if(NOT printed EQUAL jobs)
    message(SEND_ERROR "${printed} jobs, and not ${jobs}, with ${ARGN}")
  endif()
endfunction()

set(groups sys/fs/cgroup)
expect(16 proc/self/cgroup 0::/ ${groups}/memory.max max ${groups}/cpu.max "max 100000")
expect(5 proc/meminfo "MemAvailable: 8000000 kB")
expect(2 proc/self/cgroup 0::/pod/job ${groups}/pod/memory.max 4000000000)
expect(1 proc/self/cgroup 4:memory:/docker/1f ${groups}/memory/memory.limit_in_bytes 500000000)
expect(3 proc/self/cgroup 0::/ ${groups}/cpu.max "250000 100000")
expect(4 proc/self/cgroup 5:cpu,cpuacct:/docker/1f ${groups}/cpu/cpu.cfs_quota_us 400000
       ${groups}/cpu/cpu.cfs_period_us 100000)
