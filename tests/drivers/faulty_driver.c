// A Vulkan driver that passes every call on to lavapipe, poses as a GPU, and fails on demand.
//
// The environment chooses its faults. "Work" is a draw, an indexed draw or a dispatch, numbered
// from 1 in the order in which the process records them.
//
//   FAULTY_DRIVER_WRAPS       the library of the real driver
//   FAULTY_DRIVER_LOG         a file that gets a line for each piece of work and each fault
//   FAULTY_DROP_AT            this work is left out, and reported as done
//   FAULTY_DROP_EVERY         so is all work whose number is a multiple of this
//   FAULTY_DROP_SUBMISSION    with dropped work goes everything that is submitted with it
//   FAULTY_LOSE_AT            the device is lost once this work is submitted
//   FAULTY_LOSE_WITH          the device is lost while a file of this name exists
//   FAULTY_MEMORY_MIB         allocations beyond this total fail
//   FAULTY_CANNOT_PRESENT     no window can be presented to
//   FAULTY_NS_PER_ITEM        each pixel of a draw, and each invocation, takes this long
//   FAULTY_WATCHDOG_MS        the device is lost when one submission would take longer

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <vulkan/vk_icd.h>

#define DEVICE_NAME "Faulty test GPU"
// Later versions have calls that would pass this driver by.
#define NEWEST_LOADER_INTERFACE 5
// That of voxfuse's compute shaders.
#define WORKGROUP_SIZE 64
#define MAX_ALLOCATIONS 4096
#define NS_PER_MS 1000000
#define NS_PER_SECOND 1000000000

// ---- Settings and the log

// Zero if it is not set.
static uint64_t setting(const char *name) {
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : 0;
}

static void log_event(const char *event, uint64_t amount) {
    const char *path = getenv("FAULTY_DRIVER_LOG");
    FILE *file = path ? fopen(path, "a") : NULL;
    if (file) {
        fprintf(file, "%s %llu\n", event, (unsigned long long)amount);
        fclose(file);
    }
}

// ---- The real driver

#define INTERCEPTED_CALLS(X)                \
    X(GetDeviceProcAddr)                    \
    X(GetPhysicalDeviceProperties)          \
    X(GetPhysicalDeviceProperties2)         \
    X(GetPhysicalDeviceSurfaceSupportKHR)   \
    X(AllocateMemory)                       \
    X(FreeMemory)                           \
    X(CmdBeginRenderPass)                   \
    X(CmdCopyImageToBuffer)                 \
    X(CmdDraw)                              \
    X(CmdDrawIndexed)                       \
    X(CmdDispatch)                          \
    X(QueueSubmit)                          \
    X(QueueWaitIdle)                        \
    X(WaitSemaphores)                       \
    X(WaitForFences)

#define DECLARE_POINTER(name) PFN_vk##name name;
static struct { INTERCEPTED_CALLS(DECLARE_POINTER) } real;

static void *real_symbol(const char *name) {
    void *library = dlopen(getenv("FAULTY_DRIVER_WRAPS"), RTLD_NOW);
    if (!library) {
        fprintf(stderr, "faulty driver: %s\n", dlerror());
        abort();
    }
    return dlsym(library, name);
}

// ---- Posing as a GPU

static void disguise(VkPhysicalDeviceProperties *properties) {
    properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
    snprintf(properties->deviceName, sizeof properties->deviceName, "%s", DEVICE_NAME);
}

static void faulty_GetPhysicalDeviceProperties(VkPhysicalDevice gpu,
                                               VkPhysicalDeviceProperties *properties) {
    real.GetPhysicalDeviceProperties(gpu, properties);
    disguise(properties);
}

static void faulty_GetPhysicalDeviceProperties2(VkPhysicalDevice gpu,
                                                VkPhysicalDeviceProperties2 *properties) {
    real.GetPhysicalDeviceProperties2(gpu, properties);
    disguise(&properties->properties);
}

static VkResult faulty_GetPhysicalDeviceSurfaceSupportKHR(VkPhysicalDevice gpu, uint32_t family,
                                                          VkSurfaceKHR surface, VkBool32 *can) {
    if (setting("FAULTY_CANNOT_PRESENT")) {
        log_event("refused-surface", 0);
        *can = VK_FALSE;
        return VK_SUCCESS;
    }
    return real.GetPhysicalDeviceSurfaceSupportKHR(gpu, family, surface, can);
}

// ---- Memory

struct allocation {
    VkDeviceMemory memory;
    VkDeviceSize bytes;
};

static pthread_mutex_t memory_lock = PTHREAD_MUTEX_INITIALIZER;
static struct allocation allocations[MAX_ALLOCATIONS];
static VkDeviceSize bytes_in_use;

// With a null handle, a free entry.
static struct allocation *find_allocation(VkDeviceMemory memory) {
    for (size_t index = 0; index < MAX_ALLOCATIONS; index++) {
        if (allocations[index].memory == memory) {
            return &allocations[index];
        }
    }
    return NULL;
}

static VkResult faulty_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *request,
                                      const VkAllocationCallbacks *callbacks,
                                      VkDeviceMemory *memory) {
    VkDeviceSize limit = setting("FAULTY_MEMORY_MIB") << 20;
    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    pthread_mutex_lock(&memory_lock);
    struct allocation *entry = find_allocation(VK_NULL_HANDLE);
    bool fits = limit == 0 || bytes_in_use + request->allocationSize <= limit;
    if (entry && fits) {
        result = real.AllocateMemory(device, request, callbacks, memory);
    }
    if (result == VK_SUCCESS) {
        *entry = (struct allocation){*memory, request->allocationSize};
        bytes_in_use += entry->bytes;
        log_event("memory", bytes_in_use);
    } else {
        log_event("refused-memory", request->allocationSize);
    }
    pthread_mutex_unlock(&memory_lock);
    return result;
}

static void faulty_FreeMemory(VkDevice device, VkDeviceMemory memory,
                              const VkAllocationCallbacks *callbacks) {
    pthread_mutex_lock(&memory_lock);
    struct allocation *entry = find_allocation(memory);
    if (entry) {
        bytes_in_use -= entry->bytes;
        *entry = (struct allocation){VK_NULL_HANDLE, 0};
    }
    pthread_mutex_unlock(&memory_lock);
    real.FreeMemory(device, memory, callbacks);
}

// ---- Work

static atomic_uint_fast64_t work_recorded;
static atomic_bool has_been_lost;

// What this thread has recorded since it last submitted. wgpu does both on one thread.
static _Thread_local struct {
    uint64_t pass_pixels;
    uint64_t items;
    bool has_dropped_work;
    bool loses_device;
} batch;

// Takes note of a piece of work, and says whether to do it.
static bool admit(const char *kind, uint64_t items) {
    uint64_t number = ++work_recorded;
    log_event(kind, items);
    batch.items += items;
    batch.loses_device |= number == setting("FAULTY_LOSE_AT");
    uint64_t period = setting("FAULTY_DROP_EVERY");
    if (number == setting("FAULTY_DROP_AT") || (period != 0 && number % period == 0)) {
        log_event("dropped", number);
        batch.has_dropped_work = true;
        return false;
    }
    return true;
}

static void faulty_CmdBeginRenderPass(VkCommandBuffer commands, const VkRenderPassBeginInfo *pass,
                                      VkSubpassContents contents) {
    VkExtent2D size = pass->renderArea.extent;
    batch.pass_pixels = (uint64_t)size.width * size.height;
    real.CmdBeginRenderPass(commands, pass, contents);
}

static void faulty_CmdCopyImageToBuffer(VkCommandBuffer commands, VkImage image,
                                        VkImageLayout layout, VkBuffer buffer, uint32_t count,
                                        const VkBufferImageCopy *regions) {
    log_event("read-back", count);
    real.CmdCopyImageToBuffer(commands, image, layout, buffer, count, regions);
}

static void faulty_CmdDraw(VkCommandBuffer commands, uint32_t vertices, uint32_t instances,
                           uint32_t first_vertex, uint32_t first_instance) {
    if (admit("draw", batch.pass_pixels)) {
        real.CmdDraw(commands, vertices, instances, first_vertex, first_instance);
    }
}

static void faulty_CmdDrawIndexed(VkCommandBuffer commands, uint32_t indices, uint32_t instances,
                                  uint32_t first_index, int32_t offset, uint32_t first_instance) {
    if (admit("indexed-draw", batch.pass_pixels)) {
        real.CmdDrawIndexed(commands, indices, instances, first_index, offset, first_instance);
    }
}

static void faulty_CmdDispatch(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z) {
    if (admit("dispatch", (uint64_t)x * y * z * WORKGROUP_SIZE)) {
        real.CmdDispatch(commands, x, y, z);
    }
}

static bool is_lost(void) {
    const char *trigger = getenv("FAULTY_LOSE_WITH");
    bool lost = has_been_lost || (trigger && access(trigger, F_OK) == 0);
    if (lost) {
        log_event("lost", 0);
    }
    return lost;
}

// Takes as long as a slow GPU would. False if the watchdog would not wait for that.
static bool take_time(uint64_t items) {
    uint64_t ns = items * setting("FAULTY_NS_PER_ITEM");
    uint64_t limit_ns = setting("FAULTY_WATCHDOG_MS") * NS_PER_MS;
    if (limit_ns != 0 && ns > limit_ns) {
        return false;
    }
    struct timespec delay = {.tv_sec = ns / NS_PER_SECOND, .tv_nsec = ns % NS_PER_SECOND};
    nanosleep(&delay, NULL);
    return true;
}

static VkResult faulty_QueueWaitIdle(VkQueue queue) {
    VkResult result = real.QueueWaitIdle(queue);
    return is_lost() ? VK_ERROR_DEVICE_LOST : result;
}

static VkResult faulty_QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *submissions,
                                   VkFence fence) {
    if (is_lost()) {
        // A lost device does no more work. Lavapipe would go on compiling while the process exits,
        // and crash in LLVM once that has been torn down.
        return faulty_QueueWaitIdle(queue);
    }
    // As on a real GPU, the submission succeeds, and the wait for it tells of the loss.
    if (!take_time(batch.items) || batch.loses_device) {
        has_been_lost = true;
    }
    bool drops_all = batch.has_dropped_work && setting("FAULTY_DROP_SUBMISSION");
    memset(&batch, 0, sizeof batch);
    if (drops_all && count == 1) {
        VkSubmitInfo only_signals = submissions[0];
        only_signals.commandBufferCount = 0;
        return real.QueueSubmit(queue, 1, &only_signals, fence);
    }
    return real.QueueSubmit(queue, count, submissions, fence);
}

static VkResult faulty_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *wait,
                                      uint64_t timeout) {
    VkResult result = real.WaitSemaphores(device, wait, timeout);
    return is_lost() ? VK_ERROR_DEVICE_LOST : result;
}

static VkResult faulty_WaitForFences(VkDevice device, uint32_t count, const VkFence *fences,
                                     VkBool32 all, uint64_t timeout) {
    VkResult result = real.WaitForFences(device, count, fences, all, timeout);
    return is_lost() ? VK_ERROR_DEVICE_LOST : result;
}

// ---- Handing out calls

static PFN_vkVoidFunction intercept(const char *name, PFN_vkVoidFunction function);

static PFN_vkVoidFunction faulty_GetDeviceProcAddr(VkDevice device, const char *name) {
    return intercept(name, real.GetDeviceProcAddr(device, name));
}

// This driver's own version of a real call, if it has one. Some also go by an extension's name.
static PFN_vkVoidFunction intercept(const char *name, PFN_vkVoidFunction function) {
    if (!function) {
        return NULL;
    }
#define REPLACE(call)                                                          \
    if (strcmp(name, "vk" #call) == 0 || strcmp(name, "vk" #call "KHR") == 0) { \
        real.call = (PFN_vk##call)function;                                    \
        return (PFN_vkVoidFunction)faulty_##call;                              \
    }
    INTERCEPTED_CALLS(REPLACE)
    return function;
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    PFN_vkNegotiateLoaderICDInterfaceVersion negotiate = real_symbol(__func__);
    if (*version > NEWEST_LOADER_INTERFACE) {
        *version = NEWEST_LOADER_INTERFACE;
    }
    return negotiate(version);
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    PFN_vkGetInstanceProcAddr look_up = real_symbol(__func__);
    return intercept(name, look_up(instance, name));
}

PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *name) {
    PFN_vkGetInstanceProcAddr look_up = real_symbol(__func__);
    return look_up ? intercept(name, look_up(instance, name)) : NULL;
}
