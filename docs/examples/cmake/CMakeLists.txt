cmake_minimum_required(VERSION 3.19)
project(hello LANGUAGES CXX)

find_package(grain 0.1 REQUIRED)

add_executable(hello ../hello.cc)
target_link_libraries(hello PRIVATE grain::grain)
