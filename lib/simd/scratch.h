// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <hwy/aligned_allocator.h>

#include <new>

namespace gr::pim
{

/// Aligned, uninitialised memory that is kept from call to call; declare it thread_local.
template <class T>
class scratch
{
public:
    T* get(size_t count)
    {
        if (count > d_capacity) {
            d_capacity = 0;
            d_memory = hwy::AllocateAligned<T>(count);
            if (!d_memory)
                throw std::bad_alloc();
            d_capacity = count;
        }
        return d_memory.get();
    }

private:
    hwy::AlignedFreeUniquePtr<T[]> d_memory;
    size_t d_capacity = 0;
};

} // namespace gr::pim
