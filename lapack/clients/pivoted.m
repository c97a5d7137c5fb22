randn("state", 1);
a = randn(2000);
best = Inf;
for run = 1:3
  tic;
  [q, r, p] = qr(a, "vector");
  best = min(best, toc);
end
printf("Octave: `[q, r, p] = qr(a)`, order 2000\t%g\t%g\n", best, norm(a(:, p) - q * r, "fro") / norm(a, "fro"));
