#pragma once

double cosine_from_the_other_file(double t);
