// Hands Vulkan a shader that is not valid SPIR-V. Validation layers that say nothing about it are
// not checking shaders, and their silence about voxfuse's would mean nothing.

#include <stdlib.h>
#include <vulkan/vulkan_core.h>

int main(void) {
    VkInstanceCreateInfo instance_info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO};
    VkInstance instance;
    if (vkCreateInstance(&instance_info, NULL, &instance) != VK_SUCCESS) {
        return EXIT_FAILURE;
    }
    uint32_t count = 1;
    VkPhysicalDevice gpu;
    if (vkEnumeratePhysicalDevices(instance, &count, &gpu) < VK_SUCCESS || count == 0) {
        return EXIT_FAILURE;
    }
    const float priority = 1;
    VkDeviceQueueCreateInfo queue_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
        .queueCount = 1,
        .pQueuePriorities = &priority,
    };
    VkDeviceCreateInfo device_info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue_info,
    };
    VkDevice device;
    if (vkCreateDevice(gpu, &device_info, NULL, &device) != VK_SUCCESS) {
        return EXIT_FAILURE;
    }

    // The header of SPIR-V 1.0, and then none of what a module must declare.
    const uint32_t words[] = {0x07230203, 0x00010000, 0, 1, 0};
    VkShaderModuleCreateInfo shader_info = {
        .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
        .codeSize = sizeof words,
        .pCode = words,
    };
    VkShaderModule shader = VK_NULL_HANDLE;
    vkCreateShaderModule(device, &shader_info, NULL, &shader);

    vkDestroyShaderModule(device, shader, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
    return EXIT_SUCCESS;
}
